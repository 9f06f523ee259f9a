# The default, for every video and for folders of images.
# bootplay gives `source` its media, takes the pictures in place of the sink, and takes the sound
# track from the decodebin too.
filesrc name=source location=media/demo.mp4
  ! decodebin
  ! fakesink
