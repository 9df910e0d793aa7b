signIn(follow);
