"""From field trees and the user's annotations to one label per crown."""
