/* SPDX-License-Identifier: MIT */
#include "gstreamer/caps.h"

#include <drm_fourcc.h>
#include <string.h>

#define MAX_MODIFIERS 64
#define ANY_GEOMETRY                                                        \
	"width=" GST_VIDEO_SIZE_RANGE ", height=" GST_VIDEO_SIZE_RANGE ", " \
	"framerate=" GST_VIDEO_FPS_RANGE

/* In text, so that one build serves whichever of them GStreamer and libdrm know. */
typedef struct {
	const char *name; /* GStreamer's */
	const char
		*drm; /* as in drm-format; NULL where DRM lacks it and V4L2 has GStreamer's name */
} Pairing;

/* A source that has the choice takes the first. */
static const Pairing pairings[] = {
	{ "BGRx", "XR24" },	   { "BGRA", "AR24" },	      { "RGBx", "XB24" },
	{ "RGBA", "AB24" },	   { "xRGB", "BX24" },	      { "ARGB", "BA24" },
	{ "xBGR", "RX24" },	   { "ABGR", "RA24" },	      { "RGB", "BG24" },
	{ "BGR", "RG24" },	   { "BGR10A2_LE", "AR30" },  { "RGB10A2_LE", "AB30" },
	{ "BGR10x2_LE", "XR30" },  { "RGB10x2_LE", "XB30" },  { "BGRA64_LE", "AR48" },
	{ "RGBA64_LE", "AB48" },   { "NV12", "NV12" },	      { "NV21", "NV21" },
	{ "NV16", "NV16" },	   { "NV61", "NV61" },	      { "NV24", "NV24" },
	{ "I420", "YU12" },	   { "YV12", "YV12" },	      { "Y42B", "YU16" },
	{ "Y444", "YU24" },	   { "YUY2", "YUYV" },	      { "YVYU", "YVYU" },
	{ "UYVY", "UYVY" },	   { "VYUY", "VYUY" },	      { "VUYA", "AYUV" },
	{ "v308", "VU24" },	   { "P010_10LE", "P010" },   { "P012_LE", "P012" },
	{ "P016_LE", "P016" },	   { "NV12_10LE40", "NV15" }, { "NV16_10LE40", "NV20" },
	{ "I420_10LE", "S010" },   { "I422_10LE", "S210" },   { "Y444_10LE", "S410" },
	{ "I420_12LE", "S012" },   { "I422_12LE", "S212" },   { "Y444_12LE", "S412" },
	{ "Y444_16LE", "S416" },   { "Y210", "Y210" },	      { "Y212_LE", "Y212" },
	{ "Y216_LE", "Y216" },	   { "Y410", "Y410" },	      { "Y412_LE", "Y412" },
	{ "Y416_LE", "Y416" },	   { "Y41B", "YU11" },	      { "YUV9", "YUV9" },
	{ "YVU9", "YVU9" },	   { "RGB16", "RG16" },	      { "BGR16", "BG16" },
	{ "RGB15", "XR15" },	   { "BGR15", "XB15" },	      { "GRAY8", "R8  " },
	{ "GRAY10_LE16", "R10 " }, { "GRAY16_LE", "R16 " },   { "GRAY16_BE", "R16 _BE" },
	{ "AYUV", NULL },
};

static guint32 fourcc_of(const Pairing *pairing)
{
	if (!pairing->drm)
		return GST_READ_UINT32_LE(pairing->name) | GEMBUF_FORMAT_V4L2;
	return GST_READ_UINT32_LE(pairing->drm) |
	       (g_str_has_suffix(pairing->drm, "_BE") ? DRM_FORMAT_BIG_ENDIAN : 0);
}

static gboolean is_known(const Pairing *pairing)
{
	if (gst_video_format_from_string(pairing->name) == GST_VIDEO_FORMAT_UNKNOWN)
		return FALSE;
	for (size_t i = 0; gembuf_get_format(i); i++) {
		if (gembuf_get_format(i) == fourcc_of(pairing))
			return TRUE;
	}
	return FALSE;
}

/* Before 1.24, the caps of a dma-buf name the format as any others do, and have no modifier. */
static gboolean has_drm_caps(void)
{
	return gst_video_format_from_string("DMA_DRM") != GST_VIDEO_FORMAT_UNKNOWN;
}

static gboolean names_dmabuf(const GstCaps *caps, guint index)
{
	const GstCapsFeatures *features = gst_caps_get_features(caps, index);

	return !gst_caps_features_is_any(features) &&
	       gst_caps_features_contains(features, GST_CAPS_FEATURE_MEMORY_DMABUF);
}

/* Reads "BGRx" or, as a drm-format, "XR24" and "XR24:0x0100000000000001". NULL if it is unknown. */
static const Pairing *parse_format(const char *text, gboolean drm, guint64 *out_modifier)
{
	const char *colon = strchr(text, ':');
	g_autofree char *name = g_strndup(text, strcspn(text, ":"));

	*out_modifier = colon ? g_ascii_strtoull(colon + 1, NULL, 16) : DRM_FORMAT_MOD_LINEAR;
	for (size_t i = 0; i < G_N_ELEMENTS(pairings); i++) {
		const Pairing *pairing = &pairings[i];

		if (g_strcmp0(name, drm ? pairing->drm : pairing->name) == 0)
			return is_known(pairing) ? pairing : NULL;
	}
	return NULL;
}

gboolean gst_gembuf_format_from_caps(GstGembufFormat *format, const GstCaps *caps)
{
	const GstStructure *structure = gst_caps_get_structure(caps, 0);
	const gboolean dmabuf = names_dmabuf(caps, 0);
	const gboolean drm = dmabuf && has_drm_caps();
	const char *text = gst_structure_get_string(structure, drm ? "drm-format" : "format");
	g_autoptr(GstCaps) named = NULL;
	const Pairing *pairing;

	if (!text || !gst_caps_is_fixed(caps))
		return FALSE;

	*format = (GstGembufFormat){ .dmabuf = dmabuf };
	pairing = parse_format(text, drm, &format->modifier);
	if (!pairing)
		return dmabuf;

	format->fourcc = fourcc_of(pairing);
	named = gst_caps_copy(caps);
	gst_caps_set_simple(named, "format", G_TYPE_STRING, pairing->name, NULL);
	return gst_video_info_from_caps(&format->info, named);
}

gboolean gst_gembuf_format_is_linear(const GstGembufFormat *format)
{
	return format->fourcc && format->modifier == DRM_FORMAT_MOD_LINEAR;
}

int gst_gembuf_format_measure(const GstGembufFormat *format, struct gembuf_layout *out)
{
	return gembuf_layout_compute(format->fourcc, DRM_FORMAT_MOD_LINEAR,
				     (uint32_t)format->info.width, (uint32_t)format->info.height, 1,
				     1, out);
}

/* Takes the text. */
static void append_once(GValue *list, char *text)
{
	g_auto(GValue) value = G_VALUE_INIT;

	g_value_take_string(g_value_init(&value, G_TYPE_STRING), text);
	for (guint i = 0; i < gst_value_list_get_size(list); i++) {
		if (g_str_equal(g_value_get_string(gst_value_list_get_value(list, i)), text))
			return;
	}
	gst_value_list_append_value(list, &value);
}

GstCaps *gst_gembuf_caps_new_mappable(void)
{
	GstCaps *caps = gst_caps_from_string("video/x-raw, " ANY_GEOMETRY);
	g_auto(GValue) names = G_VALUE_INIT;

	g_value_init(&names, GST_TYPE_LIST);
	for (size_t i = 0; i < G_N_ELEMENTS(pairings); i++) {
		if (is_known(&pairings[i]))
			append_once(&names, g_strdup(pairings[i].name));
	}
	gst_caps_set_value(caps, "format", &names);
	return caps;
}

GstCaps *gst_gembuf_caps_new_all(void)
{
	GstCaps *caps = has_drm_caps() ?
				gst_caps_from_string("video/x-raw, format=DMA_DRM, " ANY_GEOMETRY) :
				gst_gembuf_caps_new_mappable();

	gst_caps_set_features(caps, 0, gst_caps_features_new(GST_CAPS_FEATURE_MEMORY_DMABUF, NULL));
	gst_caps_append(caps, gst_gembuf_caps_new_mappable());
	return caps;
}

GstCaps *gst_gembuf_caps_only_dmabuf(const GstCaps *caps)
{
	GstCaps *result = gst_caps_new_empty();

	for (guint i = 0; i < gst_caps_get_size(caps); i++) {
		if (names_dmabuf(caps, i))
			gst_caps_append(result, gst_caps_copy_nth(caps, i));
	}
	return result;
}

/* ---- Across a copy */

typedef struct {
	GstPadDirection side;
	struct gembuf_device *device;
	gboolean from_drm;
	gboolean to_drm;
	GValue formats;
} Crossing;

static size_t readable_modifiers(struct gembuf_device *device, const Pairing *pairing,
				 uint64_t modifiers[MAX_MODIFIERS])
{
	int count = 0;

	if (device)
		count = gembuf_device_get_modifiers(device, fourcc_of(pairing), GEMBUF_ACCESS_READ,
						    modifiers, MAX_MODIFIERS);
	return (size_t)CLAMP(count, 0, MAX_MODIFIERS);
}

static gboolean is_readable(struct gembuf_device *device, const Pairing *pairing, guint64 modifier)
{
	uint64_t modifiers[MAX_MODIFIERS];
	const size_t count = readable_modifiers(device, pairing, modifiers);

	for (size_t i = 0; i < count; i++) {
		if (modifiers[i] == modifier)
			return TRUE;
	}
	return FALSE;
}

static void cross_pairing(Crossing *crossing, const Pairing *pairing)
{
	uint64_t modifiers[MAX_MODIFIERS];
	size_t count = 0;

	if (crossing->to_drm && !pairing->drm)
		return;
	append_once(&crossing->formats, g_strdup(crossing->to_drm ? pairing->drm : pairing->name));

	if (crossing->to_drm && crossing->side == GST_PAD_SRC)
		count = readable_modifiers(crossing->device, pairing, modifiers);
	for (size_t i = 0; i < count; i++) {
		if (modifiers[i] != DRM_FORMAT_MOD_LINEAR)
			append_once(&crossing->formats,
				    g_strdup_printf("%s:0x%016" G_GINT64_MODIFIER "x", pairing->drm,
						    (guint64)modifiers[i]));
	}
}

static void cross_value(Crossing *crossing, const GValue *value)
{
	const Pairing *pairing = NULL;
	guint64 modifier;

	if (G_VALUE_HOLDS_STRING(value) && g_value_get_string(value))
		pairing = parse_format(g_value_get_string(value), crossing->from_drm, &modifier);
	if (!pairing)
		return;
	if (modifier == DRM_FORMAT_MOD_LINEAR ||
	    (crossing->side == GST_PAD_SINK && is_readable(crossing->device, pairing, modifier)))
		cross_pairing(crossing, pairing);
}

/* Keeps the order of the formats, which is the peer's preference. */
static void cross_field(Crossing *crossing, const GValue *field)
{
	if (!field) {
		for (size_t i = 0; i < G_N_ELEMENTS(pairings); i++) {
			if (is_known(&pairings[i]))
				cross_pairing(crossing, &pairings[i]);
		}
	} else if (GST_VALUE_HOLDS_LIST(field)) {
		for (guint i = 0; i < gst_value_list_get_size(field); i++)
			cross_value(crossing, gst_value_list_get_value(field, i));
	} else {
		cross_value(crossing, field);
	}
}

/* NULL if no format gets across. */
static GstStructure *cross_structure(Crossing *crossing, const GstStructure *from)
{
	const GValue *formats = &crossing->formats;
	GstStructure *to;
	guint count;

	cross_field(crossing,
		    gst_structure_get_value(from, crossing->from_drm ? "drm-format" : "format"));
	count = gst_value_list_get_size(formats);
	if (count == 0)
		return NULL;

	to = gst_structure_copy(from);
	gst_structure_remove_field(to, "drm-format");
	if (crossing->to_drm)
		gst_structure_set(to, "format", G_TYPE_STRING, "DMA_DRM", NULL);
	gst_structure_set_value(to, crossing->to_drm ? "drm-format" : "format",
				count == 1 ? gst_value_list_get_value(formats, 0) : formats);
	return to;
}

GstCaps *gst_gembuf_caps_across_copy(GstCaps *caps, GstPadDirection side, gboolean dmabuf,
				     struct gembuf_device *device)
{
	const char *feature = dmabuf ? GST_CAPS_FEATURE_MEMORY_DMABUF :
				       GST_CAPS_FEATURE_MEMORY_SYSTEM_MEMORY;
	GstCaps *result = gst_caps_new_empty();

	for (guint i = 0; i < gst_caps_get_size(caps); i++) {
		Crossing crossing = {
			.side = side,
			.device = device,
			.from_drm = names_dmabuf(caps, i) && has_drm_caps(),
			.to_drm = dmabuf && has_drm_caps(),
		};
		GstStructure *to;

		g_value_init(&crossing.formats, GST_TYPE_LIST);
		to = cross_structure(&crossing, gst_caps_get_structure(caps, i));
		g_value_unset(&crossing.formats);
		if (to)
			result =
				gst_caps_merge_structure_full(result, to,
							      gst_caps_features_new(feature, NULL));
	}
	return result;
}
