# A logo over any video, drawn by the GPU. The logo is an RGB or RGBA PNG, and needs its whole path on
# a device. Its place is a share of the video's size, and its own size is in the video's pixels.
filesrc name=source location=media/demo.mp4
  ! decodebin
  ! videoconvert
  ! glupload
  ! glcolorconvert
  ! gloverlay location=media/logo.png relative-x=0.05 relative-y=0.05 alpha=0.8
  ! fakesink
