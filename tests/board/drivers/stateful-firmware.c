// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What the decoder does with its queues: read, announce, reorder, paint and drain. */

#include <linux/delay.h>
#include <linux/module.h>

#include <media/v4l2-event.h>

#include "stateful.h"
#include "test-card.h"

static unsigned int picture_ms;
module_param(picture_ms, uint, 0644);
MODULE_PARM_DESC(picture_ms, "How long a picture takes");

/* Copies one painted line to all that are like it. */
static void repeat_line(u8 *line, u32 pitch, u32 count)
{
	for (u32 index = 1; index < count; index++)
		memcpy(line + index * pitch, line, pitch);
}

static void paint_band(const struct instance *instance, u8 *luma, u32 top, u32 bottom)
{
	const struct v4l2_pix_format_mplane *format = &instance->output;
	bool is_planar = format->pixelformat == V4L2_PIX_FMT_YUV420;
	u32 pitch = format->plane_fmt[0].bytesperline, step = is_planar ? 1 : 2;
	u32 chroma_pitch = pitch * step / 2;
	u8 *cb = luma + pitch * format->height + top / 2 * chroma_pitch;
	u8 *cr = is_planar ? cb + chroma_pitch * format->height / 2 : cb + 1;

	luma += top * pitch;
	for (u32 x = 0; x < format->width; x++) {
		struct ycbcr sample = test_card_at(x, top, format->width, instance->visible_height,
						   instance->next_number);

		luma[x] = sample.y;
		cb[x / 2 * step] = sample.cb;
		cr[x / 2 * step] = sample.cr;
	}
	repeat_line(luma, pitch, bottom - top);
	repeat_line(cb, chroma_pitch, (bottom + 1) / 2 - top / 2);
	if (is_planar)
		repeat_line(cr, chroma_pitch, (bottom + 1) / 2 - top / 2);
}

/* The lines of padding stay zero, so they are green where they are shown by mistake. */
static void paint(struct instance *instance, struct vb2_v4l2_buffer *output)
{
	struct buffer *buffer = container_of(output, struct buffer, m2m.vb);
	u32 bars = test_card_top_of_bars(instance->visible_height);
	u8 *luma = vb2_plane_vaddr(&output->vb2_buf, 0);

	/* Hardware costs the processor nothing, so as little as possible is painted. */
	if (!buffer->has_fields) {
		paint_band(instance, luma, 0, bars / 2);
		paint_band(instance, luma, bars / 2, bars);
		buffer->has_fields = true;
	}
	paint_band(instance, luma, bars, instance->visible_height);
	instance->next_number++;
}

static struct vb2_v4l2_buffer *take_output(struct instance *instance)
{
	struct v4l2_m2m_ctx *queues = instance->file.m2m_ctx;

	if (instance->awaits_new_buffers || !vb2_is_streaming(v4l2_m2m_get_dst_vq(queues)))
		return NULL;
	return v4l2_m2m_dst_buf_remove(queues);
}

static bool give_picture(struct instance *instance)
{
	struct vb2_v4l2_buffer *output = take_output(instance);
	struct picture *first = instance->held;

	if (!output)
		return false;
	for (unsigned int index = 1; index < instance->held_count; index++)
		if (instance->held[index].order < first->order)
			first = &instance->held[index];
	paint(instance, output);
	output->vb2_buf.timestamp = first->timestamp;
	output->field = V4L2_FIELD_NONE;
	vb2_set_plane_payload(&output->vb2_buf, 0, instance->output.plane_fmt[0].sizeimage);
	*first = instance->held[--instance->held_count];
	v4l2_m2m_buf_done(output, VB2_BUF_STATE_DONE);
	return true;
}

/* The end is an empty buffer, so it needs one that is free. */
static bool give_end(struct instance *instance)
{
	static const struct v4l2_event end = { .type = V4L2_EVENT_EOS };
	struct vb2_v4l2_buffer *output = take_output(instance);

	if (!output)
		return false;
	instance->is_draining = false;
	output->flags |= V4L2_BUF_FLAG_LAST;
	output->field = V4L2_FIELD_NONE;
	vb2_set_plane_payload(&output->vb2_buf, 0, 0);
	v4l2_event_queue_fh(&instance->file, &end);
	v4l2_m2m_buf_done(output, VB2_BUF_STATE_DONE);
	return true;
}

/* The Pi's firmware knows two matrices, and never reports a full range. */
static u32 colour_space_of(const struct h264_sequence *sequence)
{
	if (sequence->matrix == 1)
		return V4L2_COLORSPACE_REC709;
	if (sequence->matrix == 5 || sequence->matrix == 6)
		return V4L2_COLORSPACE_SMPTE170M;
	return V4L2_COLORSPACE_DEFAULT;
}

/* The firmware is told the size that a program expects, but not the colours. */
static bool is_news(const struct instance *instance, const struct h264_sequence *sequence)
{
	if (sequence->width != instance->output.width ||
	    sequence->height != instance->visible_height)
		return true;
	if (instance->always_announces)
		return !instance->announced.width;
	return colour_space_of(sequence) != colour_space_of(&instance->announced);
}

static void announce(struct instance *instance, const struct h264_sequence *sequence)
{
	static const struct v4l2_event change = {
		.type = V4L2_EVENT_SOURCE_CHANGE,
		.u.src_change.changes = V4L2_EVENT_SRC_CH_RESOLUTION,
	};
	struct vb2_queue *outputs = v4l2_m2m_get_dst_vq(instance->file.m2m_ctx);

	if (colour_space_of(sequence) && !instance->always_announces) {
		instance->input.colorspace = colour_space_of(sequence);
		instance->input.ycbcr_enc = V4L2_YCBCR_ENC_DEFAULT;
		instance->input.xfer_func = V4L2_XFER_FUNC_DEFAULT;
		instance->input.quantization = V4L2_QUANTIZATION_LIM_RANGE;
	}
	instance->announced = *sequence;
	instance->visible_height = sequence->height;
	instance->output.width = sequence->width;
	instance->output.height = sequence->height;
	lay_out_pictures(&instance->output);
	/* As on the Pi, no buffer is marked as the last one before the change. */
	instance->awaits_new_buffers = vb2_is_streaming(outputs);
	outputs->last_buffer_dequeued = instance->awaits_new_buffers;
	v4l2_event_queue_fh(&instance->file, &change);
}

/* An input buffer is kept until its picture can be decoded. */
static bool take_input(struct instance *instance, struct vb2_v4l2_buffer *input)
{
	struct vb2_queue *outputs = v4l2_m2m_get_dst_vq(instance->file.m2m_ctx);
	struct h264_stream stream = instance->stream;
	bool has_picture = h264_read(&stream, vb2_plane_vaddr(&input->vb2_buf, 0),
				     vb2_get_plane_payload(&input->vb2_buf, 0));

	/* What it cannot decode is swallowed without a word. */
	has_picture &= max(stream.sequence.width, stream.sequence.height) <= MOST_SIDE;
	if (has_picture && is_news(instance, &stream.sequence)) {
		if (instance->held_count)
			return give_picture(instance);
		if (!list_empty(&outputs->done_list))
			return false;
		announce(instance, &stream.sequence);
	}
	if (has_picture && (instance->awaits_new_buffers || !vb2_is_streaming(outputs)))
		return false;
	instance->stream = stream;
	if (has_picture)
		instance->held[instance->held_count++] =
			(struct picture){ stream.order, input->vb2_buf.timestamp };
	v4l2_m2m_buf_done(v4l2_m2m_src_buf_remove(instance->file.m2m_ctx), VB2_BUF_STATE_DONE);
	return true;
}

/* Returns whether anything has happened. */
static bool step(struct instance *instance)
{
	const struct h264_sequence *sequence = &instance->stream.sequence;
	u32 delay = sequence->order_type ? 1 : clamp(sequence->references, 1U, MOST_HELD - 1);
	struct vb2_v4l2_buffer *input = v4l2_m2m_next_src_buf(instance->file.m2m_ctx);

	if (instance->held_count > delay)
		return give_picture(instance);
	if (input)
		return take_input(instance, input);
	if (!instance->is_draining)
		return false;
	return instance->held_count ? give_picture(instance) : give_end(instance);
}

void run_firmware(struct work_struct *work)
{
	struct instance *instance = container_of(work, struct instance, firmware);
	bool is_busy = true;

	while (is_busy) {
		u8 number = instance->next_number;

		scoped_guard(mutex, &instance->lock)
			is_busy = step(instance);
		if (picture_ms && number != instance->next_number)
			msleep(picture_ms);
	}
}
