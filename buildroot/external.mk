include $(BR2_EXTERNAL_MANETD_PATH)/package/manetd/manetd.mk
