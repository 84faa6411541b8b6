"""From images to each crown's pixels and features."""
