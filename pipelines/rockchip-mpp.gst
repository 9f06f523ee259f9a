# H.264 in MP4 on a Rockchip board with the vendor's kernel. Untested on hardware.
filesrc name=source location=media/demo.mp4
  ! qtdemux
  ! h264parse
  ! mppvideodec
  ! fakesink
