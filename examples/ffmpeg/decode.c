/* SPDX-License-Identifier: MIT */
/*
 * FFmpeg decodes a file's video, on several threads, straight into the buffers of a pool. Each
 * frame is then copied by blit, while the decoder may still be reading it as a reference, and the
 * copy's MD5 sum is printed. "ffmpeg -i FILE -an -noautoscale -f framemd5 -" prints the same sums.
 *
 *   decode FILE
 */
#include <drm_fourcc.h>
#include <errno.h>
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/md5.h>
#include <libavutil/pixdesc.h>
#include <stdio.h>
#include <string.h>

#include "../clients/common.h"

#define THREADS 4
#define READ_WRITE (GEMBUF_ACCESS_READ | GEMBUF_ACCESS_WRITE)
/* Decoders read a little beyond the last row. */
#define TAIL_BYTES 4096

/* Frames of one size. It is an AVBuffer's data, since frames outlive a change of size. */
struct pool {
	struct gembuf_pool *buffers;
	struct gembuf_layout layout;
};

/* A buffer while FFmpeg has it. */
struct loan {
	AVBufferRef *pool;
	size_t index;
	struct gembuf_buffer *buffer;
	uint32_t access; /* the one that is open */
};

struct decoder {
	struct gembuf_device *device;
	AVBufferRef *pool; /* or NULL */
	unsigned int buffers;

	struct gembuf_buffer *copy; /* or NULL */
	unsigned int frames;
	unsigned int references; /* frames that the decoder still held when they were copied */
};

static void check_av(int result, const char *what)
{
	if (result < 0)
		errx(1, "%s: %s", what, av_err2str(result));
}

static uint32_t fourcc_of(const AVFrame *frame)
{
	switch (frame->format) {
	case AV_PIX_FMT_YUV420P:
	case AV_PIX_FMT_YUVJ420P:
		return DRM_FORMAT_YUV420;
	case AV_PIX_FMT_YUV422P:
	case AV_PIX_FMT_YUVJ422P:
		return DRM_FORMAT_YUV422;
	case AV_PIX_FMT_YUV444P:
	case AV_PIX_FMT_YUVJ444P:
		return DRM_FORMAT_YUV444;
	case AV_PIX_FMT_GRAY8:
		return DRM_FORMAT_R8;
	default:
		errx(1, "the video is %s, not 8-bit planar YUV",
		     av_get_pix_fmt_name(frame->format));
	}
}

/* ---- Lending buffers. FFmpeg asks from one thread at a time, and gives back from any. */

static void free_pool(void *opaque, uint8_t *data)
{
	gembuf_pool_unref(((struct pool *)data)->buffers);
	free(data);
}

static struct pool *fit_pool(struct decoder *decoder, const struct gembuf_layout *layout)
{
	struct pool *pool = decoder->pool ? (struct pool *)decoder->pool->data : NULL;

	if (pool && pool->layout.format == layout->format && pool->layout.width == layout->width &&
	    pool->layout.height == layout->height)
		return pool;

	pool = allocate(sizeof(*pool));
	pool->layout = *layout;
	check(gembuf_pool_create_frames(decoder->device, layout,
					GEMBUF_USAGE_MAP_READ | GEMBUF_USAGE_MAP_WRITE |
						GEMBUF_USAGE_COPY_SRC,
					0, 1, &pool->buffers));
	decoder->buffers++;
	av_buffer_unref(&decoder->pool);
	decoder->pool = av_buffer_create((uint8_t *)pool, sizeof(*pool), free_pool, NULL, 0);
	if (!decoder->pool)
		errx(1, "out of memory");
	return pool;
}

static void give_back(void *opaque, uint8_t *data)
{
	struct loan *loan = opaque;

	check(gembuf_buffer_end_access(loan->buffer, loan->access));
	check(gembuf_pool_release(((struct pool *)loan->pool->data)->buffers, loan->index, -1));
	av_buffer_unref(&loan->pool);
	free(loan);
}

static int lend_buffer(AVCodecContext *codec, AVFrame *frame, int flags)
{
	struct decoder *decoder = codec->opaque;
	struct loan *loan = allocate(sizeof(*loan));
	int width = frame->width, height = frame->height, alignments[AV_NUM_DATA_POINTERS];
	struct gembuf_layout layout;
	struct pool *pool;
	void *data;
	int result;

	/* The default pitches are more aligned than any decoder needs. */
	avcodec_align_dimensions2(codec, &width, &height, alignments);
	check(gembuf_layout_compute(fourcc_of(frame), DRM_FORMAT_MOD_LINEAR, (uint32_t)width,
				    (uint32_t)height, 0, 0, &layout));
	layout.size += TAIL_BYTES;
	pool = fit_pool(decoder, &layout);

	/* Nobody knows beforehand how many frames a stream needs, and waiting could be for ever. */
	while ((result = gembuf_pool_take(pool->buffers, 0, &loan->index)) == -ETIME) {
		check(gembuf_pool_grow(pool->buffers, 1));
		decoder->buffers++;
	}
	check(result);
	loan->buffer = gembuf_pool_get_buffer(pool->buffers, loan->index);
	loan->access = READ_WRITE;
	check(gembuf_buffer_begin_access(loan->buffer, loan->access, -1, &data));

	loan->pool = av_buffer_ref(decoder->pool);
	frame->buf[0] = av_buffer_create(data, (size_t)layout.size, give_back, loan, 0);
	if (!loan->pool || !frame->buf[0])
		errx(1, "out of memory");
	for (size_t i = 0; i < layout.plane_count; i++) {
		frame->data[i] = (uint8_t *)data + layout.offsets[i];
		frame->linesize[i] = (int)layout.pitches[i];
	}
	return 0;
}

/* ---- Decoded frames */

/* From now on the decoder only reads the frame, and a reader does not hold up a copy. */
static void finish_writing(struct loan *loan)
{
	void *same_address;

	check(gembuf_buffer_begin_access(loan->buffer, GEMBUF_ACCESS_READ, -1, &same_address));
	check(gembuf_buffer_end_access(loan->buffer, loan->access));
	loan->access = GEMBUF_ACCESS_READ;
}

static void copy_frame(struct decoder *decoder, const AVFrame *frame, struct gembuf_layout *packed)
{
	struct loan *loan = av_buffer_get_opaque(frame->buf[0]);
	struct gembuf_frame source, destination;

	check(gembuf_layout_compute(fourcc_of(frame), DRM_FORMAT_MOD_LINEAR, (uint32_t)frame->width,
				    (uint32_t)frame->height, 1, 1, packed));
	if (gembuf_buffer_get_size(decoder->copy) < packed->size) {
		gembuf_buffer_unref(decoder->copy);
		check(gembuf_buffer_create_frame(decoder->device, packed,
						 GEMBUF_USAGE_COPY_DST | GEMBUF_USAGE_MAP_READ,
						 GEMBUF_BUFFER_SHARED, &decoder->copy));
	}
	check(gembuf_frame_from_layout(packed, decoder->copy, NULL, &destination));

	/* FFmpeg crops by moving the pointers. */
	source = destination;
	for (size_t i = 0; i < source.plane_count; i++)
		source.planes[i] = (struct gembuf_plane){
			.buffer = loan->buffer,
			.offset = (uint64_t)(frame->data[i] - frame->buf[0]->data),
			.pitch = frame->linesize[i],
		};
	finish_writing(loan);
	check(gembuf_queue_blit(gembuf_device_get_queue(decoder->device), &source, &destination, 0,
				0, NULL, 0));
}

static void print_frame(struct decoder *decoder, const AVFrame *frame)
{
	struct gembuf_layout packed;
	uint8_t sum[16];
	void *bytes;

	copy_frame(decoder, frame, &packed);
	check(gembuf_buffer_begin_access(decoder->copy, GEMBUF_ACCESS_READ, -1, &bytes));
	decoder->frames++;
	decoder->references += av_buffer_get_ref_count(frame->buf[0]) > 1;
	av_md5_sum(sum, bytes, (size_t)packed.size);
	check(gembuf_buffer_end_access(decoder->copy, GEMBUF_ACCESS_READ));

	printf("%c ", av_get_picture_type_char(frame->pict_type));
	for (size_t i = 0; i < sizeof(sum); i++)
		printf("%02x", sum[i]);
	printf("\n");
}

/* A NULL packet drains the decoder. */
static void decode_packet(AVCodecContext *codec, const AVPacket *packet, AVFrame *frame)
{
	int result = avcodec_send_packet(codec, packet);

	while (result >= 0 && (result = avcodec_receive_frame(codec, frame)) >= 0) {
		print_frame(codec->opaque, frame);
		av_frame_unref(frame);
	}
	if (result != AVERROR(EAGAIN) && result != AVERROR_EOF)
		check_av(result, "cannot decode");
}

static AVCodecContext *open_codec(struct decoder *decoder, const AVCodec *type,
				  const AVStream *stream)
{
	AVCodecContext *codec = avcodec_alloc_context3(type);

	if (!codec)
		errx(1, "out of memory");
	if (!(type->capabilities & AV_CODEC_CAP_DR1))
		errx(1, "the %s decoder draws only into its own memory", type->name);
	check_av(avcodec_parameters_to_context(codec, stream->codecpar), type->name);
	codec->opaque = decoder;
	codec->get_buffer2 = lend_buffer;
	codec->thread_type = FF_THREAD_FRAME;
	codec->thread_count = THREADS;
	check_av(avcodec_open2(codec, type, NULL), type->name);
	return codec;
}

int main(int argc, char **argv)
{
	struct decoder decoder = { 0 };
	AVFormatContext *file = NULL;
	AVPacket *packet = av_packet_alloc();
	AVFrame *frame = av_frame_alloc();
	AVCodecContext *codec;
	const AVCodec *type;
	int stream, threads, result;

	if (argc != 2)
		errx(2, "usage: decode FILE");
	if (!packet || !frame)
		errx(1, "out of memory");
	check_av(avformat_open_input(&file, argv[1], NULL, NULL), argv[1]);
	check_av(avformat_find_stream_info(file, NULL), argv[1]);
	stream = av_find_best_stream(file, AVMEDIA_TYPE_VIDEO, -1, -1, &type, 0);
	check_av(stream, "no video to decode");

	decoder.device = open_any_device(-1);
	codec = open_codec(&decoder, type, file->streams[stream]);
	while ((result = av_read_frame(file, packet)) != AVERROR_EOF) {
		check_av(result, argv[1]);
		if (packet->stream_index == stream)
			decode_packet(codec, packet, frame);
		av_packet_unref(packet);
	}
	decode_packet(codec, NULL, frame);

	threads = codec->active_thread_type == FF_THREAD_FRAME ? codec->thread_count : 1;
	avcodec_free_context(&codec);
	printf("%u frames on %d threads in %u buffers, %u copied while the decoder held them\n",
	       decoder.frames, threads, decoder.buffers, decoder.references);
	print_statistics(decoder.device);

	avformat_close_input(&file);
	av_packet_free(&packet);
	av_frame_free(&frame);
	av_buffer_unref(&decoder.pool);
	gembuf_buffer_unref(decoder.copy);
	gembuf_device_unref(decoder.device);
	return 0;
}
