// Defined ahead of this: SAMPLES_X, SAMPLES_Y, SAMPLER, perhaps SCALES_CHROMA, and either RGBA, a
// swizzle, or CHROMA, which reads both colour differences.
#ifdef GL_FRAGMENT_PRECISION_HIGH
precision highp float;
#else
precision mediump float;
#endif

uniform SAMPLER plane0;
uniform sampler2D plane1, plane2;
// The distance between samples.
uniform vec2 spacing;
// Less than 1 where a picture of odd size ends halfway through a colour sample.
uniform vec2 chroma_scale;
uniform vec3 yuv_zero;
uniform mat3 yuv_to_rgb;
// The background, and in alpha how far to fade towards it.
uniform vec4 fade;

// A Mali-400 rounds this to 16 bits, in steps of a whole pixel of 1080p, unless it goes to the
// sampler untouched. There must be no second varying: Mesa would pack the two, and that counts.
varying vec2 position;

#ifdef RGBA
#define FETCH(place) texture2D(plane0, place).RGBA
#elif defined SCALES_CHROMA
#define FETCH(place) vec4(texture2D(plane0, place).r, CHROMA(place * chroma_scale), 1.0)
#else
#define FETCH(place) vec4(texture2D(plane0, place).r, CHROMA(place), 1.0)
#endif

void main() {
#if SAMPLES_X * SAMPLES_Y == 1
    vec4 colour = FETCH(position);
#else
    vec4 colour = vec4(0.0);
    for (int y = 0; y < SAMPLES_Y; y++) {
        for (int x = 0; x < SAMPLES_X; x++) {
            vec2 place = position + spacing * vec2(x, y);
            colour += FETCH(place);
        }
    }
    colour /= float(SAMPLES_X * SAMPLES_Y);
#endif
#ifndef RGBA
    colour = vec4(clamp(yuv_to_rgb * (colour.rgb - yuv_zero), 0.0, 1.0), 1.0);
#endif
    gl_FragColor = vec4(mix(colour.rgb, fade.rgb, fade.a), colour.a);
}
