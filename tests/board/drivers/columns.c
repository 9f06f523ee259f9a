// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * With the parameter "columns", visl decodes H.265 as a Raspberry Pi does: only into NV12 in
 * columns of 128 bytes, with the height of a column where the bytes of a line usually are.
 * GStreamer knows that format only as DMA_DRM. Kbuild diverts two of visl's calls to this file.
 */

#include <linux/module.h>

#include <media/v4l2-ioctl.h>
#include <media/v4l2-mem2mem.h>

#include "test-card.h"
#include "visl/visl.h"

#define NV12_IN_COLUMNS v4l2_fourcc('N', 'C', '1', '2')
#define COLUMN 128

static bool columns;
module_param(columns, bool, 0644);

static const struct v4l2_ioctl_ops *stock;

static bool has_columns(const struct visl_ctx *context)
{
	return columns && context->current_codec == VISL_CODEC_HEVC;
}

static int list_formats(struct file *file, void *unused, struct v4l2_fmtdesc *entry)
{
	if (!has_columns(visl_file_to_ctx(file)))
		return stock->vidioc_enum_fmt_vid_cap(file, unused, entry);
	entry->pixelformat = NV12_IN_COLUMNS;
	strscpy(entry->description, "NV12 in columns");
	return entry->index ? -EINVAL : 0;
}

static int set_input(struct file *file, void *unused, struct v4l2_format *format)
{
	struct visl_ctx *context = visl_file_to_ctx(file);
	struct v4l2_pix_format_mplane *output = &context->decoded_fmt.fmt.pix_mp;
	int error = stock->vidioc_s_fmt_vid_out_mplane(file, unused, format);

	if (error || !has_columns(context))
		return error;
	output->pixelformat = NV12_IN_COLUMNS;
	output->width = ALIGN(output->width, COLUMN);
	output->height = ALIGN(output->height, 8);
	output->plane_fmt[0].bytesperline = output->height * 3 / 2;
	output->plane_fmt[0].sizeimage = output->plane_fmt[0].bytesperline * output->width;
	return 0;
}

static int set_output(struct file *file, void *unused, struct v4l2_format *format)
{
	if (has_columns(visl_file_to_ctx(file)))
		return stock->vidioc_g_fmt_vid_cap_mplane(file, unused, format);
	return stock->vidioc_s_fmt_vid_cap_mplane(file, unused, format);
}

typeof(__video_register_device) columns_register;
int columns_register(struct video_device *node, enum vfl_devnode_type type, int number, int warns,
		     struct module *owner)
{
	struct v4l2_ioctl_ops *calls;

	stock = node->ioctl_ops;
	calls = devm_kmemdup(node->v4l2_dev->dev, stock, sizeof(*stock), GFP_KERNEL);
	if (!calls)
		return -ENOMEM;
	calls->vidioc_enum_fmt_vid_cap = list_formats;
	calls->vidioc_s_fmt_vid_out_mplane = set_input;
	calls->vidioc_s_fmt_vid_cap_mplane = set_output;
	node->ioctl_ops = calls;
	return __video_register_device(node, type, number, warns, owner);
}

static void paint(const struct visl_ctx *context, u8 *buffer)
{
	const struct v4l2_pix_format_mplane *coded = &context->coded_fmt.fmt.pix_mp;
	const struct v4l2_pix_format_mplane *output = &context->decoded_fmt.fmt.pix_mp;
	u32 column_height = output->plane_fmt[0].bytesperline;

	for (u32 x = 0; x < coded->width; x += 2) {
		u8 *luma = buffer + x / COLUMN * column_height * COLUMN + x % COLUMN;
		u8 *chroma = luma + output->height * COLUMN;

		for (u32 y = 0; y < coded->height; y++) {
			struct ycbcr sample = test_card_at(x, y, coded->width, coded->height, 0);

			memset(luma + y * COLUMN, sample.y, 2);
			chroma[y / 2 * COLUMN] = sample.cb;
			chroma[y / 2 * COLUMN + 1] = sample.cr;
		}
	}
}

typeof(v4l2_m2m_buf_done_and_job_finish) columns_finish;
void columns_finish(struct v4l2_m2m_dev *device, struct v4l2_m2m_ctx *queues,
		    enum vb2_buffer_state state)
{
	if (has_columns(queues->priv))
		paint(queues->priv, vb2_plane_vaddr(&v4l2_m2m_next_dst_buf(queues)->vb2_buf, 0));
	v4l2_m2m_buf_done_and_job_finish(device, queues, state);
}
