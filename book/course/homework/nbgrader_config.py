"""nbgrader reads this file when you run it in this folder."""

c = get_config()  # noqa: F821
c.CourseDirectory.course_id = "eegbook"
c.ClearSolutions.code_stub = {"python": "# Replace the values above with your answer."}
# A cell that runs for longer is interrupted, and marking goes on with the next cell.
c.Execute.timeout = 120
c.Execute.interrupt_on_timeout = True
