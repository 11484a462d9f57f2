mkdir dist
signet copy $R/app:1.0 dist/signet_1.0.0_image.tar:1.0.0
