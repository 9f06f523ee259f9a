// SPDX-License-Identifier: GPL-2.0 OR MIT

#include <linux/bitops.h>

#include "h264.h"

enum { SLICE = 1, KEYFRAME_SLICE = 5, SEQUENCE = 7 };

/* Past the end it gives ones, which end every loop. */
struct bits {
	const u8 *start, *end;
	size_t position;
};

static bool flag(struct bits *bits)
{
	const u8 *byte = bits->start + bits->position / 8;

	if (byte < bits->end && bits->position >= 16 && !byte[-2] && !byte[-1] && *byte == 3) {
		bits->position += 8;
		byte++;
	}
	return byte >= bits->end || *byte >> (7 - bits->position++ % 8) & 1;
}

static u32 take(struct bits *bits, u32 count)
{
	u32 value = 0;

	while (count--)
		value = value << 1 | flag(bits);
	return value;
}

static u32 golomb(struct bits *bits)
{
	u32 zeros = 0;

	while (zeros < 31 && !flag(bits))
		zeros++;
	return BIT(zeros) - 1 + take(bits, zeros);
}

static void skip_scaling_list(struct bits *bits, int length)
{
	u8 scale = 8;

	while (length-- && scale) {
		u32 code = golomb(bits);

		scale += code & 1 ? (code + 1) / 2 : -(code / 2);
	}
}

static u8 read_matrix(struct bits *bits)
{
	if (!flag(bits))
		return 0;
	if (flag(bits) && take(bits, 8) == 255)
		take(bits, 32);
	if (flag(bits))
		flag(bits);
	if (!flag(bits) || !(take(bits, 5) & 1))
		return 0;
	return take(bits, 24) & 0xff;
}

static struct h264_sequence read_sequence(struct bits *bits)
{
	struct h264_sequence sequence = {};
	u32 profile = take(bits, 24) >> 16;

	golomb(bits);
	if (profile >= 100) {
		if (golomb(bits) != 1 || golomb(bits) || golomb(bits) || flag(bits))
			return sequence;
		if (flag(bits))
			for (int list = 0; list < 8; list++)
				if (flag(bits))
					skip_scaling_list(bits, list < 6 ? 16 : 64);
	}
	sequence.frame_number_bits = golomb(bits) % 16 + 4;
	sequence.order_type = golomb(bits);
	if (sequence.order_type == 0)
		sequence.order_bits = golomb(bits) % 16 + 4;
	sequence.references = golomb(bits);
	flag(bits);
	sequence.width = 16 * (golomb(bits) + 1);
	sequence.height = 16 * (golomb(bits) + 1);
	sequence.is_progressive = flag(bits);
	if (!sequence.is_progressive) {
		sequence.height *= 2;
		flag(bits);
	}
	flag(bits);
	if (flag(bits)) {
		sequence.width -= 2 * (golomb(bits) + golomb(bits));
		sequence.height -= (golomb(bits) + golomb(bits)) << (2 - sequence.is_progressive);
	}
	sequence.matrix = read_matrix(bits);
	/* No encoder that the tests use writes the third type of order. */
	sequence.is_supported = sequence.order_type != 1;
	return sequence;
}

static void read_order(struct h264_stream *stream, struct bits *bits, bool is_keyframe)
{
	const struct h264_sequence *sequence = &stream->sequence;
	u32 order_bits;

	if (is_keyframe) {
		stream->order_of_keyframe += BIT_ULL(32);
		stream->order = stream->order_of_keyframe;
		stream->last_order_bits = 0;
	}
	if (sequence->order_type != 0) {
		stream->order++;
		return;
	}
	for (int field = 0; field < 3; field++)
		golomb(bits);
	take(bits, sequence->frame_number_bits);
	if (!sequence->is_progressive && flag(bits))
		flag(bits);
	if (is_keyframe)
		golomb(bits);
	order_bits = take(bits, sequence->order_bits);
	stream->order += sign_extend32(order_bits - stream->last_order_bits,
				       sequence->order_bits - 1);
	stream->last_order_bits = order_bits;
}

bool h264_read(struct h264_stream *stream, const u8 *bytes, size_t length)
{
	for (const u8 *at = bytes, *end = bytes + length; at + 4 < end; at++) {
		struct bits bits = { at + 4, end };
		u8 type = at[3] & 0x1f;

		if (at[0] || at[1] || at[2] != 1)
			continue;
		if (type == SEQUENCE)
			stream->sequence = read_sequence(&bits);
		if ((type == SLICE || type == KEYFRAME_SLICE) && stream->sequence.is_supported) {
			read_order(stream, &bits, type == KEYFRAME_SLICE);
			return true;
		}
	}
	return false;
}
