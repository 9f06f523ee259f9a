// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Composes what vkms cannot: a plane that is scaled, one in columns or in packed YUV, and one that
 * is read with another pitch than its own. It takes the nearest pixel, and does not blend.
 */

#include <drm/drm_blend.h>
#include <drm/drm_fourcc.h>
#include <drm/drm_rect.h>

#include "display-models.h"
#include "test-card.h"
#include "vkms/vkms_drv.h"

#define COLUMN 128

static bool is_in_columns(const struct drm_framebuffer *fb)
{
	return fourcc_mod_broadcom_mod(fb->modifier) == DRM_FORMAT_MOD_BROADCOM_SAND128;
}

/* The byte at x in row y of one of the framebuffer's planes. */
static u8 byte_at(const struct vkms_frame_info *frame, int plane, u32 x, u32 y)
{
	const struct drm_framebuffer *fb = frame->fb;
	size_t offset = y * fb->pitches[plane] + x;

	/* vc4 takes the height of a column from the modifier, and ignores the pitch. */
	if (is_in_columns(fb))
		offset = (x / COLUMN * fourcc_mod_broadcom_param(fb->modifier) + y) * COLUMN +
			 x % COLUMN;
	if (fb->offsets[plane] + offset >= fb->obj[plane]->size)
		return 0;
	return ((u8 *)frame->map[plane].vaddr)[offset];
}

static struct ycbcr sample_at(const struct vkms_frame_info *frame, u32 x, u32 y)
{
	const struct drm_format_info *format = frame->fb->format;
	u32 across = x / format->hsub, down = y / format->vsub;
	u32 luma = format->format == DRM_FORMAT_UYVY;

	switch (format->num_planes) {
	case 1:
		return (struct ycbcr){ byte_at(frame, 0, 2 * x + luma, y),
				       byte_at(frame, 0, 4 * across + 1 - luma, y),
				       byte_at(frame, 0, 4 * across + 3 - luma, y) };
	case 2:
		return (struct ycbcr){ byte_at(frame, 0, x, y), byte_at(frame, 1, 2 * across, down),
				       byte_at(frame, 1, 2 * across + 1, down) };
	default:
		return (struct ycbcr){ byte_at(frame, 0, x, y), byte_at(frame, 1, across, down),
				       byte_at(frame, 2, across, down) };
	}
}

static u16 channel(const struct conversion_matrix *matrix, int row, struct ycbcr sample)
{
	const s64 *weights = matrix->matrix[row];
	s64 sum = weights[0] * (sample.y - matrix->y_offset) + weights[1] * (sample.cb - 128) +
		  weights[2] * (sample.cr - 128);

	return clamp_t(s64, sum * 257 >> 32, 0, U16_MAX);
}

/* The point of the framebuffer, in 65,536ths, that the middle of a pixel of the plane shows. */
static struct drm_rect source_of(const struct vkms_frame_info *frame, int x, int y)
{
	bool is_turned = drm_rotation_90_or_270(frame->rotation);
	int across = 2 * drm_rect_width(&frame->dst), down = 2 * drm_rect_height(&frame->dst);
	struct drm_rect point = DRM_RECT_INIT(2 * x + 1, 2 * y + 1, 0, 0);

	if (is_turned)
		swap(across, down);
	drm_rect_rotate_inv(&point, across, down, frame->rotation);
	return DRM_RECT_INIT(frame->src.x1 + (s64)point.x1 * drm_rect_width(&frame->src) / across,
			     frame->src.y1 + (s64)point.y1 * drm_rect_height(&frame->src) / down,
			     0, 0);
}

static void compose_yuv(const struct vkms_plane_state *plane, int y, struct line_buffer *line)
{
	const struct conversion_matrix *matrix = &plane->conversion_matrix;
	const struct vkms_frame_info *frame = plane->frame_info;
	struct drm_rect first = source_of(frame, 0, y - frame->dst.y1);
	struct drm_rect second = source_of(frame, 1, y - frame->dst.y1);

	for (int x = 0; x < drm_rect_width(&frame->dst); x++) {
		int across = first.x1 + x * (second.x1 - first.x1);
		int down = first.y1 + x * (second.y1 - first.y1);
		struct ycbcr sample = sample_at(frame, across >> 16, down >> 16);

		line->pixels[frame->dst.x1 + x] = (struct pixel_argb_u16){
			U16_MAX, channel(matrix, 0, sample), channel(matrix, 1, sample),
			channel(matrix, 2, sample)
		};
	}
}

/* With the wrong pitch, each line starts somewhere else in the buffer, which shears the picture. */
static void compose_sheared(const struct vkms_plane_state *plane, int y, struct line_buffer *line)
{
	const struct drm_framebuffer *fb = plane->frame_info->fb;

	for (u32 x = 0; x < line->n_pixels; x++) {
		u32 offset = y * model_latched_pitch() + x * fb->format->cpp[0];
		u32 row = offset / fb->pitches[0];
		u32 column = offset % fb->pitches[0] / fb->format->cpp[0];

		if (row < fb->height)
			plane->pixel_read_line(plane, column, row, READ_LEFT_TO_RIGHT, 1,
					       &line->pixels[x]);
	}
}

bool model_compose_line(const struct vkms_plane_state *plane, int y, struct line_buffer *line)
{
	const struct vkms_frame_info *frame = plane->frame_info;
	const struct drm_framebuffer *fb = frame->fb;
	bool is_turned = drm_rotation_90_or_270(frame->rotation);
	int width = drm_rect_width(&frame->src) >> 16, height = drm_rect_height(&frame->src) >> 16;
	bool is_scaled = drm_rect_width(&frame->dst) != (is_turned ? height : width) ||
			 drm_rect_height(&frame->dst) != (is_turned ? width : height);

	if (y < frame->dst.y1 || y >= frame->dst.y2)
		return false;
	if (fb->format->is_yuv && (is_scaled || is_in_columns(fb) || fb->format->num_planes == 1))
		compose_yuv(plane, y, line);
	else if (model_latched_pitch() && model_latched_pitch() != fb->pitches[0])
		compose_sheared(plane, y, line);
	else
		return false;
	return true;
}
