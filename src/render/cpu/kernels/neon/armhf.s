@ Each function takes a job of jobs.rs in r0, and does what its namesake in arm64.rs does.
@ All of it assembles both as ARM and as Thumb code. A function must keep r4 to r11 and d8 to d15
@ (q4 to q7). No load or store asks for alignment.

.syntax unified
.fpu neon

.macro function name
    .pushsection .text.bootplay_\name, "ax", %progbits
    .balign 4
    .globl bootplay_\name
    .hidden bootplay_\name
    .type bootplay_\name, %function
bootplay_\name:
.endm

.macro end_function name
    .size bootplay_\name, . - bootplay_\name
    .popsection
.endm

@ Conversion
@
@ r0      blocks left         q0        the coefficients, in the lanes of their struct
@ r2, r3  U and V             q1        black's luma
@ r4, r5  luma                q2        128
@ r6, r7  pixels              q3, q6    work
@                             q4, q5    eight pixels: blue, green, red and alpha
@                             q8-q10    the tint of the left eight pixels
@                             q11-q13   the tint of the right eight
@                             q14, q15  samples

@ \u and \v are signed. `vqrdmulh` drops 15 bits, and the coefficients have 13: hence the shifts.
.macro tint u, v, red, less_green, blue
    vshll.s8        \blue, \u, #2
    vshll.s8        \red, \v, #2
    vqrdmulh.s16    \less_green, \blue, d0[3]
    vqrdmulh.s16    q3, \red, d1[0]
    vqrdmulh.s16    \blue, \blue, d0[2]
    vqrdmulh.s16    \red, \red, d0[1]
    vadd.i16        \less_green, \less_green, q3
.endm

@ From eight of U in d28 and of V in d29, each for two pixels.
.macro shared_tints
    veor            q14, q14, q2
    tint            d28, d29, q8, q9, q10
    vmov            q11, q8
    vmov            q13, q10
    vmov            q12, q9
    vzip.16         q8, q11
    vzip.16         q10, q13
    vzip.16         q9, q12
.endm

.macro full_tints
    vld1.8          {q14}, [r2]!
    vld1.8          {q15}, [r3]!
    veor            q14, q14, q2
    veor            q15, q15, q2
    tint            d28, d30, q8, q9, q10
    tint            d29, d31, q11, q12, q13
.endm

.macro halved_tints
    vld1.8          {d28}, [r2]!
    vld1.8          {d29}, [r3]!
    shared_tints
.endm

.macro interleaved_tints
    vld2.8          {d28, d29}, [r2]!
    shared_tints
.endm

.macro eight_pixels out, grey, red, less_green, blue
    vadd.i16        q3, \grey, \blue
    vsub.i16        q6, \grey, \less_green
    vadd.i16        \grey, \grey, \red
    vqmovun.s16     d8, q3
    vqmovun.s16     d9, q6
    vqmovun.s16     d10, \grey
    vst4.8          {d8-d11}, [\out]!
.endm

.macro line luma, out
    vld1.8          {q3}, [\luma]!
    vqsub.u8        q3, q3, q1
    vshll.u8        q14, d6, #2
    vshll.u8        q15, d7, #2
    vqrdmulh.s16    q14, q14, d0[0]
    vqrdmulh.s16    q15, q15, d0[0]
    eight_pixels    \out, q14, q8, q9, q10
    eight_pixels    \out, q15, q11, q12, q13
.endm

.macro conversion name, tints
function \name
    push            {r4-r7}
    vpush           {q4-q6}
    ldm             r0, {r0-r7}
    vld1.16         {q0}, [r1]
    vdup.8          q1, d1[2]
    vmov.i8         q2, #128
    vmov.i8         d11, #255
1:  \tints
    line            r4, r6
    cmp             r7, #0
    beq             2f
    line            r5, r7
2:  subs            r0, r0, #1
    bne             1b
    vpop            {q4-q6}
    pop             {r4-r7}
    bx              lr
end_function \name
.endm

conversion convert_full, full_tints
conversion convert_halved, halved_tints
conversion convert_interleaved, interleaved_tints

@ Scaling down
@
@ r0  blocks left             r4  the block's offset in a row     q0-q3   sixteen pixels
@ r1  out                     r5  the next tap                    d8      their weight
@ r2  the taps                r6  its pixels                      q8-q15  the sums
@ r3  their end

.macro weigh_row multiply
    ldr             r6, [r5], #4
    add             r6, r6, r4
    vld1.8          {d8[]}, [r5]
    add             r5, r5, #4
    vld1.8          {q0, q1}, [r6]!
    vld1.8          {q2, q3}, [r6]
    \multiply       q8, d0, d8
    \multiply       q9, d1, d8
    \multiply       q10, d2, d8
    \multiply       q11, d3, d8
    \multiply       q12, d4, d8
    \multiply       q13, d5, d8
    \multiply       q14, d6, d8
    \multiply       q15, d7, d8
.endm

function scale_down
    push            {r4-r6, lr}
    vpush           {d8}
    ldm             r0, {r0-r3}
    add             r3, r2, r3, lsl #3
    mov             r4, #0
1:  mov             r5, r2
    weigh_row       vmull.u8
2:  weigh_row       vmlal.u8
    cmp             r5, r3
    bne             2b
    vrshrn.i16      d0, q8, #8
    vrshrn.i16      d1, q9, #8
    vrshrn.i16      d2, q10, #8
    vrshrn.i16      d3, q11, #8
    vrshrn.i16      d4, q12, #8
    vrshrn.i16      d5, q13, #8
    vrshrn.i16      d6, q14, #8
    vrshrn.i16      d7, q15, #8
    vst1.8          {q0, q1}, [r1]!
    vst1.8          {q2, q3}, [r1]!
    add             r4, r4, #64
    subs            r0, r0, #1
    bne             1b
    vpop            {d8}
    pop             {r4-r6, pc}
end_function scale_down

@ Scaling across
@
@ r0  blocks left             r5      the weights' stride, in bytes   q0, q1  left and right inputs
@ r1  out                     r6      pairs for each output           q2, q3  their weights
@ r2  origin                  r7      the next weights                q8, q9  the sums
@ r3  first inputs            r8-r11  each output's next pair
@ r4  the block's weights     r12     pairs left

.macro load_pairs
    vld1.32         {d0}, [r8]!
    vld1.32         {d1}, [r9]!
    vld1.32         {d2}, [r10]!
    vld1.32         {d3}, [r11]!
    vld1.8          {q2}, [r7], r5
    vld1.8          {q3}, [r7], r5
    vuzp.32         q0, q1
.endm

.macro weigh_pairs
    vmlal.u8        q8, d0, d4
    vmlal.u8        q9, d1, d5
    vmlal.u8        q8, d2, d6
    vmlal.u8        q9, d3, d7
.endm

function scale_across
    push            {r4-r11}
    ldm             r0, {r0-r6}
    lsl             r5, r5, #2
1:  ldm             r3!, {r8-r11}
    mov             r7, r4
    add             r4, r4, #16
    add             r8, r2, r8, lsl #2
    add             r9, r2, r9, lsl #2
    add             r10, r2, r10, lsl #2
    add             r11, r2, r11, lsl #2
    load_pairs
    vmovl.u8        q8, d0
    vmovl.u8        q9, d1
    weigh_pairs
    subs            r12, r6, #1
    beq             3f
2:  load_pairs
    weigh_pairs
    subs            r12, r12, #1
    bne             2b
3:  vrshrn.i16      d0, q8, #8
    vrshrn.i16      d1, q9, #8
    subs            r0, r0, #1
    vst1.8          {q0}, [r1]!
    bne             1b
    pop             {r4-r11}
    bx              lr
end_function scale_across
