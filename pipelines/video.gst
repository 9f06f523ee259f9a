# The default, for every video and for folders of images.
# bootplay gives `source` its media, puts its own appsink in the place of the sink, and takes the
# sound track from the decodebin too.
filesrc name=source location=media/demo.mp4
  ! decodebin
  ! fakesink
