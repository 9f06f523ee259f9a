// Defined ahead of this: SAMPLES_X, SAMPLES_Y, and either RGBA, a swizzle, or CHROMA, which reads
// both colour differences.
#ifdef GL_FRAGMENT_PRECISION_HIGH
precision highp float;
#else
precision mediump float;
#endif

uniform sampler2D plane0, plane1, plane2;
// The size of one texel of each, and the last pixel that holds picture and not padding.
uniform vec2 texel0, texel1, texel2, last;
// The distance between samples, in pixels.
uniform vec2 spacing;
// Along each axis, 1 if two pixels share a colour sample.
uniform vec2 subsampled;
uniform vec3 yuv_zero;
uniform mat3 yuv_to_rgb;
// The background, and in alpha how far to fade towards it.
uniform vec4 fade;

varying vec2 position;

vec4 fetch(vec2 pixel) {
#ifdef RGBA
    return texture2D(plane0, (pixel + 0.5) * texel0).RGBA;
#else
    // Colour changes only between two pixels that do not share a sample, as in the cpu renderer.
    vec2 pair = floor(pixel * 0.5);
    vec2 chroma = mix(pixel, pair + max(pixel - 2.0 * pair - 1.0, 0.0), subsampled) + 0.5;
    vec3 yuv = vec3(texture2D(plane0, (pixel + 0.5) * texel0).r, CHROMA);
    return vec4(clamp(yuv_to_rgb * (yuv - yuv_zero), 0.0, 1.0), 1.0);
#endif
}

void main() {
    vec2 first = position - 0.5 - spacing * vec2(SAMPLES_X - 1, SAMPLES_Y - 1) * 0.5;
    vec4 sum = vec4(0.0);
    for (int y = 0; y < SAMPLES_Y; y++) {
        for (int x = 0; x < SAMPLES_X; x++) {
            sum += fetch(clamp(first + spacing * vec2(x, y), vec2(0.0), last));
        }
    }
    vec4 colour = sum / float(SAMPLES_X * SAMPLES_Y);
    gl_FragColor = vec4(mix(colour.rgb, fade.rgb, fade.a), colour.a);
}
