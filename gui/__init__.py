"""The desktop's menu and section tool. qgis_process never loads this package."""
