# Two seconds of a moving ball at 60 frames a second, which shows stutter and tearing.
videotestsrc pattern=ball num-buffers=120
  ! video/x-raw,format=I420,width=640,height=360,framerate=60/1
  ! fakesink
