// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * What each display controller offers and refuses. The parameter "model" names the one that the
 * next card is made as. Kbuild diverts vkms's calls to the functions here.
 */

#include <linux/module.h>
#include <linux/platform_device.h>

#include <drm/drm_atomic.h>
#include <drm/drm_atomic_helper.h>
#include <drm/drm_drv.h>
#include <drm/drm_fourcc.h>
#include <drm/drm_managed.h>

#include "display-models.h"
#include "vkms/vkms_formats.h"

struct model {
	const char *name;
	/* The card's driver, and the platform driver of the controller behind it. */
	const char *driver, *component;
	/* With none, those of vkms. */
	const u32 *formats;
	unsigned int format_count;
	bool scales;
	/* It reads NV12 in Broadcom's columns of 128 bytes. */
	bool has_columns;
	/* It has no colour properties, and takes all YUV for this encoding in limited range. */
	bool is_wired;
	enum drm_color_encoding wired_for;
	/* It takes a new pitch in any commit, but heeds it only at a mode set. */
	bool latches_pitch;
};

#define FORMATS(...) .formats = (const u32[]){ __VA_ARGS__ }, \
	.format_count = COUNT_ARGS(__VA_ARGS__)
#define RGB_AND(...) \
	FORMATS(DRM_FORMAT_XRGB8888, DRM_FORMAT_ARGB8888, DRM_FORMAT_RGB565, __VA_ARGS__)

static const struct model models[] = {
	{ "vkms", "vkms" },
	{ "vc4", "vc4", .scales = true, .has_columns = true,
	  RGB_AND(DRM_FORMAT_YUV420, DRM_FORMAT_YUV422, DRM_FORMAT_NV12, DRM_FORMAT_NV16) },
	{ "tidss", "tidss", .scales = true,
	  RGB_AND(DRM_FORMAT_YUYV, DRM_FORMAT_UYVY, DRM_FORMAT_NV12) },
	{ "vop", "rockchip", "rockchip-vop", .scales = true,
	  .is_wired = true, .wired_for = DRM_COLOR_YCBCR_BT601,
	  RGB_AND(DRM_FORMAT_NV12, DRM_FORMAT_NV16, DRM_FORMAT_NV24) },
	{ "vop2", "rockchip", "rockchip-vop2", .scales = true,
	  .is_wired = true, .wired_for = DRM_COLOR_YCBCR_BT709,
	  RGB_AND(DRM_FORMAT_NV12, DRM_FORMAT_NV16, DRM_FORMAT_NV24) },
	{ "lcdif", "imx-lcdif", .latches_pitch = true,
	  FORMATS(DRM_FORMAT_RGB565, DRM_FORMAT_XRGB8888, DRM_FORMAT_YUYV, DRM_FORMAT_UYVY) },
};

static char wanted[16] = "vkms";
module_param_string(model, wanted, sizeof(wanted), 0644);

/* There is one card at a time. One that has been removed may still be open, but shows nothing. */
static const struct model *model = models;
static u32 latched_pitch;

u32 model_latched_pitch(void)
{
	return model->latches_pitch ? latched_pitch : 0;
}

static struct platform_driver component_driver;

static void remove_component(void *device)
{
	platform_device_unregister(device);
	platform_driver_unregister(&component_driver);
}

static int add_component(struct device *card)
{
	struct platform_device *device;

	component_driver = (struct platform_driver){ .driver.name = model->component };
	if (platform_driver_register(&component_driver))
		return -EBUSY;
	device = platform_device_register_simple(model->component, 0, NULL, 0);
	return devm_add_action_or_reset(card, remove_component, device);
}

typeof(__devm_drm_dev_alloc) model_alloc_card;
void *model_alloc_card(struct device *parent, const struct drm_driver *stock, size_t size,
		       size_t offset)
{
	static struct drm_driver drivers[ARRAY_SIZE(models)];
	unsigned int index = 0;

	while (!sysfs_streq(wanted, models[index].name))
		if (++index == ARRAY_SIZE(models))
			return ERR_PTR(-EINVAL);
	model = &models[index];
	if (model->component && add_component(parent))
		return ERR_PTR(-EBUSY);
	drivers[index] = *stock;
	drivers[index].name = (char *)model->driver;
	return __devm_drm_dev_alloc(parent, &drivers[index], size, offset);
}

/* As vc4 does, it lists the modifier without the height of a column, and takes it with one. */
static bool takes_modifier(struct drm_plane *plane, u32 format, u64 modifier)
{
	if (fourcc_mod_broadcom_mod(modifier) == DRM_FORMAT_MOD_BROADCOM_SAND128)
		return format == DRM_FORMAT_NV12;
	return modifier == DRM_FORMAT_MOD_LINEAR;
}

typeof(__drmm_universal_plane_alloc) model_alloc_plane;
void *model_alloc_plane(struct drm_device *card, size_t size, size_t offset, u32 crtcs,
			const struct drm_plane_funcs *functions, const u32 *formats,
			unsigned int count, const u64 *modifiers, enum drm_plane_type type,
			const char *name, ...)
{
	static const u64 with_columns[] = {
		DRM_FORMAT_MOD_BROADCOM_SAND128, DRM_FORMAT_MOD_LINEAR, DRM_FORMAT_MOD_INVALID
	};
	static struct drm_plane_funcs for_columns;

	if (model->has_columns) {
		for_columns = *functions;
		for_columns.format_mod_supported = takes_modifier;
		functions = &for_columns;
		modifiers = with_columns;
	}
	return __drmm_universal_plane_alloc(card, size, offset, crtcs, functions,
					    model->formats ?: formats, model->format_count ?: count,
					    modifiers, type, NULL);
}

typeof(drm_plane_create_color_properties) model_add_colour_properties;
int model_add_colour_properties(struct drm_plane *plane, u32 encodings, u32 ranges,
				enum drm_color_encoding encoding, enum drm_color_range range)
{
	if (model->is_wired)
		return 0;
	return drm_plane_create_color_properties(plane, encodings, ranges, encoding, range);
}

typeof(get_conversion_matrix_to_argb_u16) model_get_matrix;
void model_get_matrix(u32 format, enum drm_color_encoding encoding, enum drm_color_range range,
		      struct conversion_matrix *matrix)
{
	if (model->is_wired) {
		encoding = model->wired_for;
		range = DRM_COLOR_YCBCR_LIMITED_RANGE;
	}
	get_conversion_matrix_to_argb_u16(format, encoding, range, matrix);
}

/* vkms has no reader for packed YUV, which model_compose_line() takes care of. */
typeof(get_pixel_read_line_function) model_get_reader;
pixel_read_line_t model_get_reader(u32 format)
{
	bool is_packed = format == DRM_FORMAT_YUYV || format == DRM_FORMAT_UYVY;

	return get_pixel_read_line_function(is_packed ? DRM_FORMAT_R8 : format);
}

typeof(drm_atomic_helper_check_plane_state) model_check_plane;
int model_check_plane(struct drm_plane_state *plane, const struct drm_crtc_state *crtc, int least,
		      int most, bool can_position, bool can_update_disabled)
{
	if (model->scales && plane->fb->format->is_yuv) {
		least = DRM_PLANE_NO_SCALING / 8;
		most = DRM_PLANE_NO_SCALING * 8;
	}
	return drm_atomic_helper_check_plane_state(plane, crtc, least, most,
						   !model->latches_pitch, can_update_disabled);
}

typeof(drm_atomic_helper_commit_modeset_enables) model_set_modes;
void model_set_modes(struct drm_device *card, struct drm_atomic_commit *commit)
{
	struct drm_crtc_state *state;
	struct drm_crtc *crtc;
	int index;

	for_each_new_crtc_in_state(commit, crtc, state, index) {
		const struct drm_framebuffer *shown = crtc->primary->state->fb;

		if (shown && drm_atomic_crtc_needs_modeset(state))
			latched_pitch = shown->pitches[0];
	}
	drm_atomic_helper_commit_modeset_enables(card, commit);
}
