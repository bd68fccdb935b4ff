"""What every layer needs: files, the project's place, recorded runs and units."""
