/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Makes vkms behave as the display controllers of real boards do. */
#ifndef DISPLAY_MODELS_H
#define DISPLAY_MODELS_H

#include <linux/types.h>

struct line_buffer;
struct vkms_plane_state;

/* Returns false for a plane that vkms composes rightly by itself. */
bool model_compose_line(const struct vkms_plane_state *plane, int y, struct line_buffer *line);

/* The pitch that the controller reads its primary plane with, or 0 for the framebuffer's own. */
u32 model_latched_pitch(void);

#endif
