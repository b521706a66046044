type: ud
