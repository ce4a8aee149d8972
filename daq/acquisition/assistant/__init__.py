"""The loading assistant, behind the dashboard's page and `creeplab watch` alike."""
