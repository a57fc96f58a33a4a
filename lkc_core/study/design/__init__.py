"""What a study is: its factors, cells and cases, and the tasks to do on their replicates."""
