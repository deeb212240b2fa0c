"""The mathematics of laws on the real line, apart from job keys and samplers. Many kinds share each one."""
