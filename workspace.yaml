load_from:
  - python_module:
      module_name: miip_pipeline.definitions
      attribute: defs
      location_name: miip
