echo content >app.tar.gz
