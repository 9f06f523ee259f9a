# Two seconds of colour bars with a 440 Hz tone, to try a screen and a speaker without any media.
videotestsrc pattern=smpte num-buffers=60
  ! video/x-raw,format=I420,width=640,height=360,framerate=30/1
  ! fakesink
audiotestsrc freq=440 volume=0.3 samplesperbuffer=1600 num-buffers=60
  ! audio/x-raw,rate=48000
  ! fakesink
