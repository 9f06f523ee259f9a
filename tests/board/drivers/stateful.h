/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * A stateful V4L2 decoder with the habits of the Raspberry Pi 4's, or of the wave5 in TI's AM62A.
 * It reads the headers of H.264, and paints a numbered test card for each picture.
 */
#ifndef STATEFUL_H
#define STATEFUL_H

#include <linux/workqueue.h>

#include <media/v4l2-ctrls.h>
#include <media/v4l2-fh.h>
#include <media/v4l2-mem2mem.h>

#include "h264.h"

#define MOST_SIDE 1920
#define MOST_HELD 17

struct picture {
	s64 order;
	u64 timestamp;
};

struct buffer {
	struct v4l2_m2m_buffer m2m;
	bool has_fields;
};

struct instance {
	struct v4l2_fh file;
	struct v4l2_ctrl_handler controls;
	/* Both sides have the input's colours. */
	struct v4l2_pix_format_mplane input, output;
	u32 visible_height;
	/* It announces every stream, as wave5 does. The Pi announces only what it was not told. */
	bool always_announces;

	/* Held by each call on a queue, and by each step of the firmware. */
	struct mutex lock;
	struct work_struct firmware;
	struct h264_stream stream;
	/* The sequence that the output's format is for. */
	struct h264_sequence announced;
	/* Decoded, and kept back because an earlier one may follow. */
	struct picture held[MOST_HELD];
	unsigned int held_count;
	u8 next_number;
	bool awaits_new_buffers, is_draining;
};

/* Fills in the layout for the format's size and fourcc. */
void lay_out_pictures(struct v4l2_pix_format_mplane *format);

void run_firmware(struct work_struct *work);

#endif
