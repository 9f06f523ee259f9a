# OpenEmbedded does not build the stateless V4L2 decoders or VA's by default.
# nooelint: oelint.vars.noncoreoverride
PACKAGECONFIG:append:class-target = " ${@bb.utils.filter('BOOTPLAY_DECODERS', 'v4l2codecs va', d)}"
