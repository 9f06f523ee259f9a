// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The decoder as programs see it: its node, its formats and its buffers. */

#include <linux/delay.h>
#include <linux/dma-mapping.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/sizes.h>

#include <media/v4l2-device.h>
#include <media/v4l2-event.h>
#include <media/v4l2-ioctl.h>
#include <media/videobuf2-dma-contig.h>

#include "stateful.h"

#define NAME "bcm2835-codec"

static bool wave5;
module_param(wave5, bool, 0644);
MODULE_PARM_DESC(wave5, "Announce every stream, and expect programs to wait for that");

static unsigned int probe_ms;
module_param(probe_ms, uint, 0644);
MODULE_PARM_DESC(probe_ms, "How long the driver is bound before it has a node");

static unsigned int format_ms;
module_param(format_ms, uint, 0644);
MODULE_PARM_DESC(format_ms, "How long it takes to set the format of the pictures");

static unsigned int most_instances = UINT_MAX;
module_param_named(instances, most_instances, uint, 0644);
MODULE_PARM_DESC(instances, "How many may have buffers at once");

static unsigned int reserved_mib;
module_param(reserved_mib, uint, 0444);
MODULE_PARM_DESC(reserved_mib, "Contiguous memory that other drivers have taken");

static const u32 picture_formats[] = { V4L2_PIX_FMT_YUV420, V4L2_PIX_FMT_NV12 };

static struct platform_device *device;
static struct v4l2_device v4l2;
static struct v4l2_m2m_dev *scheduler;
static struct video_device *node;
static void *reserve;
static dma_addr_t reserve_address;

/* Those that have input buffers. The Pi's firmware is asked for an instance only then. */
static atomic_t running;

static struct instance *instance_of(struct file *file)
{
	return container_of(file_to_v4l2_fh(file), struct instance, file);
}

static void wake_firmware(struct instance *instance)
{
	queue_work(system_dfl_wq, &instance->firmware);
}

void lay_out_pictures(struct v4l2_pix_format_mplane *format)
{
	if (format->pixelformat != V4L2_PIX_FMT_NV12)
		format->pixelformat = V4L2_PIX_FMT_YUV420;
	format->width = clamp(format->width, 32U, MOST_SIDE);
	format->height = ALIGN(clamp(format->height, 32U, MOST_SIDE), 16);
	format->field = V4L2_FIELD_NONE;
	format->num_planes = 1;
	format->plane_fmt[0].bytesperline = ALIGN(format->width, 32);
	format->plane_fmt[0].sizeimage = ALIGN(format->width, 32) * format->height * 3 / 2;
}

static void copy_colours(struct v4l2_pix_format_mplane *to,
			 const struct v4l2_pix_format_mplane *from)
{
	to->colorspace = from->colorspace;
	to->ycbcr_enc = from->ycbcr_enc;
	to->xfer_func = from->xfer_func;
	to->quantization = from->quantization;
}

static int describe(struct file *file, void *unused, struct v4l2_capability *capability)
{
	strscpy(capability->driver, NAME);
	strscpy(capability->card, NAME "-decode");
	return 0;
}

static int list_formats(struct file *file, void *unused, struct v4l2_fmtdesc *entry)
{
	bool is_input = V4L2_TYPE_IS_OUTPUT(entry->type);

	if (entry->index >= (is_input ? 1 : ARRAY_SIZE(picture_formats)))
		return -EINVAL;
	entry->pixelformat = is_input ? V4L2_PIX_FMT_H264 : picture_formats[entry->index];
	if (is_input && wave5)
		entry->flags = V4L2_FMT_FLAG_DYN_RESOLUTION;
	return 0;
}

static int list_sizes(struct file *file, void *unused, struct v4l2_frmsizeenum *entry)
{
	entry->type = V4L2_FRMSIZE_TYPE_STEPWISE;
	entry->stepwise = (struct v4l2_frmsize_stepwise){ 32, MOST_SIDE, 2, 32, MOST_SIDE, 2 };
	return entry->index ? -EINVAL : 0;
}

static int get_format(struct file *file, void *unused, struct v4l2_format *format)
{
	struct instance *instance = instance_of(file);

	format->fmt.pix_mp = V4L2_TYPE_IS_OUTPUT(format->type) ? instance->input : instance->output;
	copy_colours(&format->fmt.pix_mp, &instance->input);
	return 0;
}

/* Any colour space is echoed. GStreamer makes a closed list of the few that it asks about. */
static int try_format(struct file *file, void *unused, struct v4l2_format *format)
{
	struct v4l2_pix_format_mplane *asked = &format->fmt.pix_mp;

	if (V4L2_TYPE_IS_CAPTURE(format->type)) {
		lay_out_pictures(asked);
		return 0;
	}
	asked->pixelformat = V4L2_PIX_FMT_H264;
	asked->width = min(asked->width, MOST_SIDE);
	asked->height = min(asked->height, MOST_SIDE);
	asked->field = asked->field ?: V4L2_FIELD_NONE;
	asked->colorspace = asked->colorspace ?: instance_of(file)->input.colorspace;
	asked->num_planes = 1;
	asked->plane_fmt[0].bytesperline = 0;
	asked->plane_fmt[0].sizeimage = max(asked->plane_fmt[0].sizeimage, SZ_512K);
	return 0;
}

static int set_format(struct file *file, void *unused, struct v4l2_format *format)
{
	struct instance *instance = instance_of(file);
	struct v4l2_pix_format_mplane *asked = &format->fmt.pix_mp;

	if (vb2_is_busy(v4l2_m2m_get_vq(instance->file.m2m_ctx, format->type)))
		return -EBUSY;
	try_format(file, unused, format);
	if (V4L2_TYPE_IS_CAPTURE(format->type)) {
		if (format_ms)
			msleep(format_ms);
		instance->output.pixelformat = asked->pixelformat;
		copy_colours(&instance->input, asked);
		return get_format(file, unused, format);
	}
	/* Until the stream says otherwise, the pictures have the size that the program expects. */
	instance->input = *asked;
	instance->visible_height = asked->height;
	instance->output.width = asked->width;
	instance->output.height = asked->height;
	lay_out_pictures(&instance->output);
	return 0;
}

static int get_selection(struct file *file, void *unused, struct v4l2_selection *selection)
{
	struct instance *instance = instance_of(file);

	selection->r = (struct v4l2_rect){ 0, 0, instance->output.width, instance->visible_height };
	return V4L2_TYPE_IS_CAPTURE(selection->type) ? 0 : -EINVAL;
}

static int subscribe(struct v4l2_fh *file, const struct v4l2_event_subscription *subscription)
{
	if (subscription->type == V4L2_EVENT_EOS)
		return v4l2_event_subscribe(file, subscription, 2, NULL);
	return v4l2_src_change_event_subscribe(file, subscription);
}

static int command(struct file *file, void *unused, struct v4l2_decoder_cmd *order)
{
	struct instance *instance = instance_of(file);
	int error = v4l2_m2m_ioctl_try_decoder_cmd(file, unused, order);

	if (error)
		return error;
	if (order->cmd == V4L2_DEC_CMD_STOP)
		instance->is_draining = true;
	else
		vb2_clear_last_buffer_dequeued(v4l2_m2m_get_dst_vq(instance->file.m2m_ctx));
	wake_firmware(instance);
	return 0;
}

static bool is_running(struct instance *instance)
{
	return vb2_is_busy(v4l2_m2m_get_src_vq(instance->file.m2m_ctx));
}

static int request_buffers(struct file *file, void *unused, struct v4l2_requestbuffers *request)
{
	bool was_running = is_running(instance_of(file));
	int error;

	if (!was_running && request->count && atomic_read(&running) >= most_instances)
		return -EINVAL;
	error = v4l2_m2m_ioctl_reqbufs(file, unused, request);
	atomic_add(is_running(instance_of(file)) - was_running, &running);
	return error;
}

/* A change of format may be waiting for the last picture before it to be taken. */
static int dequeue(struct file *file, void *unused, struct v4l2_buffer *buffer)
{
	int error = v4l2_m2m_ioctl_dqbuf(file, unused, buffer);

	wake_firmware(instance_of(file));
	return error;
}

static const struct v4l2_ioctl_ops calls = {
	.vidioc_querycap = describe,
	.vidioc_enum_fmt_vid_cap = list_formats,
	.vidioc_enum_fmt_vid_out = list_formats,
	.vidioc_enum_framesizes = list_sizes,
	.vidioc_g_fmt_vid_cap_mplane = get_format,
	.vidioc_g_fmt_vid_out_mplane = get_format,
	.vidioc_try_fmt_vid_cap_mplane = try_format,
	.vidioc_try_fmt_vid_out_mplane = try_format,
	.vidioc_s_fmt_vid_cap_mplane = set_format,
	.vidioc_s_fmt_vid_out_mplane = set_format,
	.vidioc_g_selection = get_selection,
	.vidioc_subscribe_event = subscribe,
	.vidioc_unsubscribe_event = v4l2_event_unsubscribe,
	.vidioc_decoder_cmd = command,
	.vidioc_try_decoder_cmd = v4l2_m2m_ioctl_try_decoder_cmd,
	.vidioc_reqbufs = request_buffers,
	.vidioc_dqbuf = dequeue,
	.vidioc_create_bufs = v4l2_m2m_ioctl_create_bufs,
	.vidioc_querybuf = v4l2_m2m_ioctl_querybuf,
	.vidioc_expbuf = v4l2_m2m_ioctl_expbuf,
	.vidioc_qbuf = v4l2_m2m_ioctl_qbuf,
	.vidioc_streamon = v4l2_m2m_ioctl_streamon,
	.vidioc_streamoff = v4l2_m2m_ioctl_streamoff,
};

static int size_buffers(struct vb2_queue *queue, unsigned int *count, unsigned int *planes,
			unsigned int sizes[], struct device *allocators[])
{
	struct instance *instance = vb2_get_drv_priv(queue);
	bool is_input = V4L2_TYPE_IS_OUTPUT(queue->type);
	u32 size = (is_input ? &instance->input : &instance->output)->plane_fmt[0].sizeimage;

	if (*planes)
		return sizes[0] < size ? -EINVAL : 0;
	*planes = 1;
	sizes[0] = size;
	return 0;
}

static void queue_buffer(struct vb2_buffer *buffer)
{
	struct instance *instance = vb2_get_drv_priv(buffer->vb2_queue);

	v4l2_m2m_buf_queue(instance->file.m2m_ctx, to_vb2_v4l2_buffer(buffer));
	wake_firmware(instance);
}

static void stop_queue(struct vb2_queue *queue)
{
	struct instance *instance = vb2_get_drv_priv(queue);
	struct v4l2_m2m_ctx *queues = instance->file.m2m_ctx;
	bool is_input = V4L2_TYPE_IS_OUTPUT(queue->type);
	struct vb2_v4l2_buffer *buffer;

	while ((buffer = v4l2_m2m_buf_remove(is_input ? &queues->out_q_ctx : &queues->cap_q_ctx)))
		v4l2_m2m_buf_done(buffer, VB2_BUF_STATE_ERROR);
	if (is_input) {
		instance->held_count = 0;
		instance->is_draining = false;
	} else {
		instance->awaits_new_buffers = false;
	}
}

static const struct vb2_ops queue_calls = {
	.queue_setup = size_buffers,
	.buf_queue = queue_buffer,
	.stop_streaming = stop_queue,
};

static int set_up_queue(struct instance *instance, struct vb2_queue *queue, u32 type)
{
	queue->type = type;
	queue->io_modes = VB2_MMAP | VB2_DMABUF;
	queue->drv_priv = instance;
	queue->buf_struct_size = sizeof(struct buffer);
	queue->ops = &queue_calls;
	queue->mem_ops = &vb2_dma_contig_memops;
	queue->dev = &device->dev;
	queue->gfp_flags = __GFP_NOWARN;
	queue->timestamp_flags = V4L2_BUF_FLAG_TIMESTAMP_COPY;
	queue->lock = &instance->lock;
	return vb2_queue_init(queue);
}

static int set_up_queues(void *instance, struct vb2_queue *input, struct vb2_queue *output)
{
	return set_up_queue(instance, input, V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE) ?:
	       set_up_queue(instance, output, V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE);
}

static void add_controls(struct v4l2_ctrl_handler *controls)
{
	u64 profiles = BIT(V4L2_MPEG_VIDEO_H264_PROFILE_BASELINE) |
		       BIT(V4L2_MPEG_VIDEO_H264_PROFILE_CONSTRAINED_BASELINE) |
		       BIT(V4L2_MPEG_VIDEO_H264_PROFILE_MAIN) |
		       BIT(V4L2_MPEG_VIDEO_H264_PROFILE_HIGH);

	v4l2_ctrl_handler_init(controls, 3);
	v4l2_ctrl_new_std(controls, NULL, V4L2_CID_MIN_BUFFERS_FOR_CAPTURE, 1, 1, 1, 1);
	v4l2_ctrl_new_std_menu(controls, NULL, V4L2_CID_MPEG_VIDEO_H264_PROFILE,
			       V4L2_MPEG_VIDEO_H264_PROFILE_HIGH, ~profiles,
			       V4L2_MPEG_VIDEO_H264_PROFILE_HIGH);
	v4l2_ctrl_new_std_menu(controls, NULL, V4L2_CID_MPEG_VIDEO_H264_LEVEL,
			       V4L2_MPEG_VIDEO_H264_LEVEL_5_1, 0, V4L2_MPEG_VIDEO_H264_LEVEL_4_0);
}

static int open(struct file *file)
{
	struct instance *instance = kzalloc(sizeof(*instance), GFP_KERNEL);
	struct v4l2_format initial = { .type = V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE };

	if (!instance)
		return -ENOMEM;
	mutex_init(&instance->lock);
	INIT_WORK(&instance->firmware, run_firmware);
	v4l2_fh_init(&instance->file, video_devdata(file));
	instance->file.m2m_ctx = v4l2_m2m_ctx_init(scheduler, instance, set_up_queues);
	add_controls(&instance->controls);
	instance->file.ctrl_handler = &instance->controls;
	v4l2_fh_add(&instance->file, file);

	instance->always_announces = wave5;
	instance->input.colorspace = V4L2_COLORSPACE_REC709;
	initial.fmt.pix_mp.width = 32;
	initial.fmt.pix_mp.height = 32;
	return set_format(file, NULL, &initial);
}

static int release(struct file *file)
{
	struct instance *instance = instance_of(file);

	cancel_work_sync(&instance->firmware);
	atomic_sub(is_running(instance), &running);
	v4l2_m2m_ctx_release(instance->file.m2m_ctx);
	v4l2_fh_del(&instance->file, file);
	v4l2_fh_exit(&instance->file);
	v4l2_ctrl_handler_free(&instance->controls);
	kfree(instance);
	return 0;
}

static const struct v4l2_file_operations node_calls = {
	.owner = THIS_MODULE,
	.open = open,
	.release = release,
	.unlocked_ioctl = video_ioctl2,
	.poll = v4l2_m2m_fop_poll,
	.mmap = v4l2_m2m_fop_mmap,
};

/* The firmware takes buffers by itself, so the scheduler never has a job. */
static int has_job(void *instance)
{
	return false;
}

static void run_job(void *instance)
{
}

static int probe(struct platform_device *unused)
{
	int error;

	/* The Pi's driver first asks the firmware what it can do. */
	msleep_interruptible(probe_ms);
	error = v4l2_device_register(&device->dev, &v4l2);
	if (error)
		return error;
	node = video_device_alloc();
	strscpy(node->name, NAME "-decode");
	node->v4l2_dev = &v4l2;
	node->vfl_dir = VFL_DIR_M2M;
	node->device_caps = V4L2_CAP_VIDEO_M2M_MPLANE | V4L2_CAP_STREAMING;
	node->fops = &node_calls;
	node->ioctl_ops = &calls;
	node->release = video_device_release;
	return video_register_device(node, VFL_TYPE_VIDEO, 10);
}

static void remove(struct platform_device *unused)
{
	video_unregister_device(node);
	v4l2_device_unregister(&v4l2);
}

static struct platform_driver driver = { .probe = probe, .remove = remove, .driver.name = NAME };

static int __init load(void)
{
	static const struct v4l2_m2m_ops jobs = { .job_ready = has_job, .device_run = run_job };
	const struct platform_device_info info = {
		.name = NAME, .id = PLATFORM_DEVID_NONE, .dma_mask = DMA_BIT_MASK(32),
	};

	scheduler = v4l2_m2m_init(&jobs);
	device = platform_device_register_full(&info);
	if (IS_ERR(scheduler) || IS_ERR(device))
		return -ENODEV;
	if (reserved_mib)
		reserve = dma_alloc_coherent(&device->dev, reserved_mib * SZ_1M, &reserve_address,
					     GFP_KERNEL);
	WARN_ON(reserved_mib && !reserve);
	return platform_driver_register(&driver);
}
module_init(load);

static void __exit unload(void)
{
	platform_driver_unregister(&driver);
	if (reserve)
		dma_free_coherent(&device->dev, reserved_mib * SZ_1M, reserve, reserve_address);
	platform_device_unregister(device);
	v4l2_m2m_release(scheduler);
}
module_exit(unload);

MODULE_DESCRIPTION("Stands in for a stateful V4L2 decoder");
MODULE_LICENSE("Dual MIT/GPL");
