// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A GPU as far as sysfs and /dev tell: a device that is there once this is loaded, and a render
 * node while the driver that the parameter "driver" names is bound to it.
 */

#include <linux/module.h>
#include <linux/platform_device.h>

#include <drm/drm_drv.h>
#include <drm/drm_file.h>
#include <drm/drm_gem.h>
#include <drm/drm_ioctl.h>

static char *name = "panfrost";
module_param_named(driver, name, charp, 0444);

DEFINE_DRM_GEM_FOPS(node_calls);

/* Under a name of its own, so that Mesa loads no driver for it. */
static const struct drm_driver render_node = {
	.driver_features = DRIVER_GEM | DRIVER_RENDER,
	.fops = &node_calls,
	.name = "stand-in",
	.desc = "A GPU that renders nothing",
};

struct gpu {
	struct drm_device drm;
};

static int probe(struct platform_device *device)
{
	struct gpu *gpu = devm_drm_dev_alloc(&device->dev, &render_node, struct gpu, drm);

	if (IS_ERR(gpu))
		return PTR_ERR(gpu);
	platform_set_drvdata(device, gpu);
	return drm_dev_register(&gpu->drm, 0);
}

static void remove(struct platform_device *device)
{
	drm_dev_unplug(platform_get_drvdata(device));
}

/* Device trees give it such a name. */
static const struct platform_device_id devices[] = { { "fde60000.gpu" }, {} };
static struct platform_driver driver = { .probe = probe, .remove = remove, .id_table = devices };
static struct platform_device *device;

static int __init load(void)
{
	driver.driver.name = name;
	device = platform_device_register_simple(devices[0].name, PLATFORM_DEVID_NONE, NULL, 0);
	return PTR_ERR_OR_ZERO(device) ?: platform_driver_register(&driver);
}
module_init(load);

static void __exit unload(void)
{
	platform_driver_unregister(&driver);
	platform_device_unregister(device);
}
module_exit(unload);

MODULE_DESCRIPTION("Stands in for a GPU whose driver is late");
MODULE_LICENSE("Dual MIT/GPL");
