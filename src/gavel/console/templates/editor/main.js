paint();
signIn(refresh);
