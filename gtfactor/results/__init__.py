"""What users get back: results, predictions and their methods. They label and delegate."""
