/* SPDX-License-Identifier: MIT */
#include "model.h"

uint32_t model_conflicts(const struct model *model, int object, bool writes)
{
	return model->writers[object] | (writes ? model->readers[object] : 0);
}

void model_observe(struct model *model, int job, int object, bool writes)
{
	model->behind[job][object] = model_conflicts(model, object, writes);
}

void model_claim(struct model *model, int job, int object, bool writes)
{
	model_observe(model, job, object, writes);
	if (writes)
		model->writers[object] |= JOB_BIT(job);
	else
		model->readers[object] |= JOB_BIT(job);
}

void model_claim_beside(struct model *model, int job, int object, int reader)
{
	uint32_t later_writers = 0;
	uint32_t overtaken = 0;

	for (int other = 0; other < JOBS; other++) {
		if (model->behind[other][object] & JOB_BIT(reader))
			later_writers |= model->writers[object] & JOB_BIT(other);
	}
	for (int other = 0; other < JOBS; other++) {
		if ((model->behind[other][object] | JOB_BIT(other)) & later_writers) {
			model->behind[other][object] |= JOB_BIT(job);
			overtaken |= JOB_BIT(other);
		}
	}
	model_claim(model, job, object, true);
	model->behind[job][object] &= ~(overtaken | JOB_BIT(reader));
}

void model_end(struct model *model, int job)
{
	for (int object = 0; object < OBJECTS; object++) {
		model->readers[object] &= ~JOB_BIT(job);
		model->writers[object] &= ~JOB_BIT(job);
		model->behind[job][object] = 0;
		for (int other = 0; other < JOBS; other++)
			model->behind[other][object] &= ~JOB_BIT(job);
	}
	for (int fence = 0; fence < FENCES; fence++)
		model->waiters[fence] &= ~JOB_BIT(job);
	model->costs[job] = 0;
}

bool model_is_blocked(const struct model *model, int job)
{
	for (int object = 0; object < OBJECTS; object++) {
		if (model->behind[job][object])
			return true;
	}
	for (int fence = 0; fence < FENCES; fence++) {
		if (model->waiters[fence] & JOB_BIT(job))
			return true;
	}
	return false;
}

uint64_t model_charged(const struct model *model, int object)
{
	uint64_t sum = 0;

	for (int job = 0; job < JOBS; job++) {
		if (model_conflicts(model, object, true) & JOB_BIT(job))
			sum += model->costs[job];
	}
	return sum;
}
