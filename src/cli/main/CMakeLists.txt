rigscope_program(rigscope)
