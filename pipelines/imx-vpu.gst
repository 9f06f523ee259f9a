# H.264 in MP4 on an i.MX board with gstreamer-imx. Untested on hardware.
filesrc name=source location=media/demo.mp4
  ! qtdemux
  ! h264parse
  ! imxvpudec_h264
  ! fakesink
