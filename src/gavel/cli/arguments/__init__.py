"""What commands read: their files, and the flags that several share."""
