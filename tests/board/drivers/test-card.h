/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What the stand-in decoders paint in place of a video: four fields above eight bars, which spell
 * the picture's number in binary. tests/board/test_card.rs has the same values.
 */
#ifndef TEST_CARD_H
#define TEST_CARD_H

#include <linux/types.h>

struct ycbcr {
	u8 y, cb, cr;
};

static inline u32 test_card_top_of_bars(u32 height)
{
	return height * 3 / 4 & ~1;
}

static inline struct ycbcr test_card_at(u32 x, u32 y, u32 width, u32 height, u8 number)
{
	static const struct ycbcr fields[2][2] = {
		{ { 80, 104, 200 }, { 144, 88, 72 } },
		{ { 88, 192, 112 }, { 184, 64, 144 } },
	};
	u32 bars = test_card_top_of_bars(height);

	if (y < bars)
		return fields[y >= bars / 2][x >= width / 2];
	return (struct ycbcr){ number >> (x * 8 / width) & 1 ? 235 : 16, 128, 128 };
}

#endif
