"""Shipped tables and ONNX models, with their loaders."""
