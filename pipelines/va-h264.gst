# H.264 in MP4 through VA-API, on Intel and AMD graphics. Untested on hardware.
filesrc name=source location=media/demo.mp4
  ! qtdemux
  ! h264parse
  ! vah264dec
  ! fakesink
