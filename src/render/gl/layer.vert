// The viewport is the visible part of the layer, so one square always covers it.
attribute vec2 corner;

// Where that part's first sample lies on the textures, and which way its sides run.
uniform vec2 origin, across, down;
// 1 where row 0 is drawn first, -1 where it is drawn last.
uniform float flip;

varying vec2 position;

void main() {
    position = origin + corner.x * across + corner.y * down;
    gl_Position = vec4((corner * 2.0 - 1.0) * vec2(1.0, flip), 0.0, 1.0);
}
