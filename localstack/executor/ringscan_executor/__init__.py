"""A LocalStack plugin: a Lambda executor that needs no Docker, and two changes made at start-up."""
