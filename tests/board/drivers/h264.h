/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Reads as much of H.264 as it takes to know each picture's size and its place in the order. */
#ifndef H264_H
#define H264_H

#include <linux/types.h>

struct h264_sequence {
	/* 8-bit 4:2:0. */
	bool is_supported;
	/* After cropping. */
	u32 width, height;
	/* As H.273 numbers them. */
	u8 matrix;
	u32 references, frame_number_bits, order_type, order_bits;
	bool is_progressive;
};

struct h264_stream {
	/* Its width is 0 until one has been read. */
	struct h264_sequence sequence;
	/* Of the last picture. It rises in the order of showing, through the whole stream. */
	s64 order;
	s64 order_of_keyframe;
	u32 last_order_bits;
};

/* Takes one access unit in byte-stream form, and returns whether it has a picture. */
bool h264_read(struct h264_stream *stream, const u8 *bytes, size_t length);

#endif
