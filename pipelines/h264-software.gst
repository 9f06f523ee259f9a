# H.264 in MP4, always decoded in software, without its sound.
filesrc name=source location=media/demo.mp4
  ! qtdemux
  ! h264parse
  ! avdec_h264
  ! fakesink
