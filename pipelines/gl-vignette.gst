# A shader over any video: it fades the edges to black, so that they do not show on a screen of another
# shape. `margin` is how far the fade reaches in from each edge, as a share of the video's height.
filesrc name=source location=media/demo.mp4
  ! decodebin
  ! videoconvert
  ! glupload
  ! glcolorconvert
  ! glshader uniforms="uniforms,margin=(float)0.2" fragment="#version 100
      precision mediump float;
      varying vec2 v_texcoord;
      uniform sampler2D tex;
      uniform float width, height, margin;

      void main() {
          vec2 from_edge = min(v_texcoord, 1.0 - v_texcoord) * vec2(width / height, 1.0);
          vec2 light = smoothstep(0.0, margin, from_edge);
          vec4 colour = texture2D(tex, v_texcoord);
          gl_FragColor = vec4(colour.rgb * light.x * light.y, colour.a);
      }"
  ! fakesink
