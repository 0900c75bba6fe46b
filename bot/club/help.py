"""The texts of `help COMMAND`: how each command is typed, and what it does."""

from bot.club.settings import DIRECTOR

HELP = {
    "accept": ("accept", "Takes a double, or accepts a resignation."),
    "board": ("board", "Shows the board of your match, and the clock if it has one."),
    "bye": ("bye", "Logs you out. A match that you are playing is saved."),
    "double": ("double", "Offers to double the stakes. Type it on your turn, before you roll."),
    "help": ("help [COMMAND]", "Lists the commands, or explains one."),
    "invite": (
        "invite NAME [LENGTH | unlimited]",
        "Invites a player to a match. Without a length, it offers to resume your saved match.",
    ),
    "join": ("join [NAME]", "Accepts a player's invitation. Between games, 'join' alone begins the next one."),
    "kibitz": ("kibitz TEXT", "Says something at your table."),
    "leave": ("leave", "Leaves your match, and saves it. 'invite NAME' resumes it."),
    "look": ("look NAME", "Shows the board of another player's match."),
    "message": ("message NAME TEXT", "Sends a message, which is kept if the player is not logged in."),
    "move": (
        "move FROM-TO FROM-TO ...",
        "Plays your roll, with one step for each die, in the numbers on the board: 'move 13-10 13-8'. "
        "Write 'bar-22' to enter a checker, and '3-off' to bear one off.",
    ),
    "password": ("password OLD NEW NEW", "Changes your password."),
    "ratings": ("ratings", "Lists the highest ratings, and your own."),
    "rawwho": ("rawwho [NAME]", "The same as 'who'."),
    "redouble": ("redouble", "Would be a beaver, which this club does not allow."),
    "reject": ("reject", "Passes a double, or turns a resignation down."),
    "resign": ("resign normal | gammon | backgammon", "Offers to give the game up. The first letter is enough."),
    "roll": ("roll", "Rolls the dice. When you cannot double, they are rolled for you."),
    "say": ("say TEXT", "Says something to your opponent."),
    "set": (
        "set [boardstyle 2 | boardstyle 3]",
        "Shows your settings. Style 2 draws the board, and 3 is for programs.",
    ),
    "shout": ("shout TEXT", "Says something to everybody."),
    "show": ("show saved | show savedcount [NAME]", "Lists your saved matches, or counts a player's."),
    "tell": ("tell NAME TEXT", f"Says something to one player. For tournaments, type 'tell {DIRECTOR} help'."),
    "tellx": ("tellx NAME TEXT", "The same as 'tell', but the name must be given in full."),
    "time": ("time", "Shows the date and the time."),
    "toggle": ("toggle [SWITCH]", "Lists your switches, or flips one. After 'toggle ready' you can be invited."),
    "who": ("who [NAME]", "Lists the players who are logged in."),
    "whois": ("whois NAME", "Shows a player's status, rating and experience."),
}
