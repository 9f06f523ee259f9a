# H.264 in MP4 on a stateful V4L2 decoder, as on the Raspberry Pi 4. Untested on hardware.
# For a stateless decoder, as on Allwinner boards, write v4l2slh264dec.
filesrc name=source location=media/demo.mp4
  ! qtdemux
  ! h264parse
  ! v4l2h264dec
  ! fakesink
