include $(BR2_EXTERNAL_BOOTPLAY_PATH)/package/bootplay/bootplay.mk
