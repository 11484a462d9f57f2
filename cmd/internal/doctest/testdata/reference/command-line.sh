TOKEN=token
